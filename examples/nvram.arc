# The NVRAM manager of an AUTOSAR control unit in a car. An application sends read and write requests to a
# job manager, which queues N of each, writes first, and completes one job per time slot. Corrupt data in
# RAM is restored from non-volatile memory, and corrupt data there from ROM. How often is a request lost,
# and how soon is the data whole again?
#
# The SoftArc paper describes this system but prints no rates. Ours are fitted: the three failure rates to
# its table 1, read_rate, write_rate and τ to its table 2 (within 0.004), and val_rate to its table 3. The
# others are illustrative. Try:
#   arcade reliability examples/nvram.arc --ft overflow -t 100 --set N=20
#   arcade survivability examples/nvram.arc -t 10,20,50,100

PARAM: N = 10, read_rate = 0.6614, write_rate = 0.7259, τ = 1.8164
PARAM: ival_rate = 0.0001, val_rate = 0.0692, failure_RAM = 4.5e-5, failure_NVM = 4.5e-5

COMPONENT: Application
TYPE: APP
OPERATIONAL MODES: read, write
READ-TO-WRITE: exp(write_rate)
READ-TO-READ: exp(read_rate)
WRITE-TO-READ: exp(read_rate)
WRITE-TO-WRITE: exp(write_rate)

COMPONENT: Job_Manager
TYPE: PROCESS
APPS: Application
PRIOR: Application.read, Application.write
JP: FCFS-PRIO
HW: RAM
QUEUE: N

SCHED: Operating_System
PROCESSES: Job_Manager
POLICY: RR
TIME-SLOT: exp(τ)

COMPONENT: RAM
TYPE: HW
OPERATIONAL MODES: valid, invalid
VALID-TO-INVALID: exp(ival_rate)
INVALID-TO-VALID: exp(val_rate)
INVALID-TO-VALID: NVM.valid
TIME-TO-FAILURES: exp(failure_RAM)
TIME-TO-REPAIRS: exp(9)

COMPONENT: NVM
TYPE: HW
OPERATIONAL MODES: valid, invalid
VALID-TO-INVALID: exp(ival_rate)
INVALID-TO-VALID: exp(val_rate)
INVALID-TO-VALID: ROM.up
TIME-TO-FAILURES: exp(failure_NVM)
TIME-TO-REPAIRS: exp(9)

COMPONENT: ROM
OPERATIONAL MODES: valid
TIME-TO-FAILURES: exp(3e-5)

FT memory: RAM.down | NVM.down
FT rom: ROM.down
FT overflow: Job_Manager.overflow
DT: RAM.invalid | NVM.invalid
SL: RAM.valid & NVM.valid & ROM.valid
