import { connect } from 'node:net';

/** Sends a command of plain words, and gives its one value. It saves the example from needing a client library. */
export async function redis(command) {
  const socket = connect(Number(process.env.REDIS_PORT), '127.0.0.1').end(`${command}\r\n`);
  const [head, value] = (await socket.setEncoding('utf8').toArray()).join('').split('\r\n');
  if (!/^[+:$]/.test(head)) throw new Error(`Redis answered ${command} with "${head}"`);
  return head.startsWith('$') ? value : head.slice(1);
}
