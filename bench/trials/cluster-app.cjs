// An Express app that knows of no supervisor, and has no signal handler.
const express = require('express');

const app = express();
app.use(express.json());
app.get('/', (request, response) => response.send(String(process.pid)));
// As if it asked a database.
app.post('/', (request, response) => setTimeout(() => response.json(request.body), 20));
app.listen(process.env.PORT, '127.0.0.1');
