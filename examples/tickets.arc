# A ticket shop as a product line: three products, each with three ways to tolerate faults.
# Which of the nine loses the fewest requests? The numbers are illustrative.
#
#   arcade predict examples/tickets.arc
#   arcade predict examples/tickets.arc --product cached+mirrored

FAILURE TYPES: logic, stale, timeout, declined

COMPONENT: web_server
TIME-TO-FAILURES: exp(1/2y)
TIME-TO-REPAIRS: exp(1/1h)

COMPONENT: db_server[1..2]
TIME-TO-FAILURES: exp(1/180d)
TIME-TO-REPAIRS: exp(1/4h)

NODE: web
RESOURCES: cpu = web_server.up

NODE: db[i in 1..2]
RESOURCES: cpu = db_server[i].up

LINK: lan
NODES: web, db[*]
FAILURE PROBABILITY: 1e-5

SOFTWARE: Shop
OPTIONAL ROLES: bank
SERVICE book(seats) {
    work uses cpu fails logic 1e-5
    loop seats { call data.query() }
    if connected(bank) { call bank.pay() }
}

SOFTWARE: Database
SERVICE query() { work uses cpu fails timeout 5e-4 }

SOFTWARE: Cache
SERVICE query() {
    chance 0.7 { work fails stale 1e-6 } else { call source.query() }
}

SOFTWARE: Payment
SERVICE pay() {
    work uses cpu fails declined 2e-5
    call ledger.query()
}

SOFTWARE: Failover
SERVICE query() {
    try { call first.query() }
    catch cpu, network, timeout { call second.query() }
}

PRODUCT: basic
INSTANCE: shop = Shop on web, database = Database on db[1]
CONNECT: shop.data -> database
USAGE: shop.book(seats = pmf(1: 0.5, 2: 0.4, 6: 0.1))

PRODUCT: cached EXTENDS basic
INSTANCE: cache = Cache on web
CONNECT: shop.data -> cache, cache.source -> database

PRODUCT: prepaid EXTENDS basic
INSTANCE: payment = Payment on web
CONNECT: shop.bank -> payment, payment.ledger -> database

VARIANT: plain OF tolerance

# REROUTE puts the guard in front of the database, whoever calls that in a product.
VARIANT: retried OF tolerance
INSTANCE: guard = Failover on web
REROUTE: database -> guard
CONNECT: guard.first -> database, guard.second -> database

VARIANT: mirrored OF tolerance
INSTANCE: guard = Failover on web, mirror = Database on db[2]
REROUTE: database -> guard
CONNECT: guard.first -> database, guard.second -> mirror
