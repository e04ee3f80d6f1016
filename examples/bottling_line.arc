# A bottling line has four stations, and stops when all machines of one are down. How many should each have,
# for the least money? The rates and the prices are made up.
#
#   arcade availability examples/bottling_line.arc
#   arcade optimize examples/bottling_line.arc --vary fillers=1:4:1 --minimize price --at-least 0.999
PARAM: rinsers = 2, fillers = 2, cappers = 2, labellers = 2
PARAM: price = 40 * rinsers + 150 * fillers + 60 * cappers + 25 * labellers

COMPONENT: rinser[1..rinsers]
TIME-TO-FAILURES: exp(1/12w)
TIME-TO-REPAIRS: exp(1/6h)

COMPONENT: filler[1..fillers]
TIME-TO-FAILURES: exp(1/4w)
TIME-TO-REPAIRS: exp(1/9h)

COMPONENT: capper[1..cappers]
TIME-TO-FAILURES: exp(1/6w)
TIME-TO-REPAIRS: exp(1/4h)

COMPONENT: labeller[1..labellers]
TIME-TO-FAILURES: exp(1/5d)
TIME-TO-REPAIRS: exp(1/3h)

FT: all(rinser[*].down) | all(filler[*].down) | all(capper[*].down) | all(labeller[*].down)
