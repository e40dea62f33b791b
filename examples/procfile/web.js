// An ordinary server, which knows nothing of evisor.
import { createServer } from 'node:http';

const { PORT, PS } = process.env;
const server = createServer((request, response) => response.end(`Hello from ${PS}\n`));
server.listen(Number(PORT), '127.0.0.1', () => console.log(`listening on http://127.0.0.1:${PORT}`));
