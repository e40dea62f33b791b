# Redis, a migration and two web servers. Run it with: evisor run examples/stack
# If Redis dies, the servers are stopped, and then all three start again in order.
strategy: rest_for_one
children:
  - id: redis
    command: redis-server --bind 127.0.0.1 --port "$REDIS_PORT" --save ''
    ready: { line: Ready to accept connections }
    health: { command: 'redis-cli -p "$REDIS_PORT" ping' }

  - id: migrate
    command: node migrate.js
    ready: exit

  - id: web
    command: node web.js
    instances: 2
    listen: 127.0.0.1:8080
    ready: notify
