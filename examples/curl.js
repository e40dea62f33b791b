// libcurl fetches 50 pages at once from a Node server in this same process. Needs libcurl4.
import { once } from 'node:events';
import { createServer } from 'node:http';
import { integrate, READ, WRITE } from 'evisor';
import koffi from 'koffi';

const TRANSFERS = 50;
const PAGE = Buffer.alloc(200_000, 'x');
const Option = { URL: 10002, NOPROXY: 10177, WRITEFUNCTION: 20011 };

const curl = koffi.load('libcurl.so.4');
const Writer = koffi.pointer(koffi.proto('size_t Writer(void *bytes, size_t size, size_t count, void *data)'));
const easyInit = curl.func('void *curl_easy_init()');
const setopt = curl.func('int curl_easy_setopt(void *easy, int option, ...)');
const addHandle = curl.func('int curl_multi_add_handle(void *multi, void *easy)');
const fdset = curl.func('int curl_multi_fdset(void *multi, void *read, void *write, void *except, int *highest)');
const timeoutOf = curl.func('int curl_multi_timeout(void *multi, _Out_ long *milliseconds)');
const perform = curl.func('int curl_multi_perform(void *multi, int *running)');
const multi = curl.func('void *curl_multi_init()')();

let received = 0;
let started = false;

const link = integrate({
  prepare() {
    const [read, write, except] = [0, 1, 2].map(() => new Uint8Array(128));
    const highest = new Int32Array(1);
    const milliseconds = [0];
    fdset(multi, read, write, except, highest);
    timeoutOf(multi, milliseconds);
    const has = (set, fd) => set[fd >> 3] & (1 << (fd & 7));
    const fds = Array.from({ length: highest[0] + 1 }, (_, fd) => ({
      fd,
      events: (has(read, fd) ? READ : 0) | (has(write, fd) ? WRITE : 0),
    }));
    return { fds, timeout: milliseconds[0] < 0 ? null : milliseconds[0] / 1000 };
  },

  check() {
    const running = new Int32Array(1);
    perform(multi, running);
    if (!started || running[0] > 0) return;
    console.log(`libcurl received ${received / PAGE.length} pages`);
    link.stop();
    server.close();
    server.closeAllConnections();
  },
});

// No request is answered until all have come, so the transfers can finish only side by side.
const waiting = [];
const server = createServer((request, response) => {
  if (waiting.push(response) < TRANSFERS) return;
  console.log(`Node holds ${waiting.length} requests`);
  for (const held of waiting) held.end(PAGE);
});
await once(server.listen(0, '127.0.0.1'), 'listening');

const count = koffi.register((bytes, size, count) => {
  received += size * count;
  return size * count;
}, Writer);
for (let page = 0; page < TRANSFERS; page++) {
  const easy = easyInit();
  setopt(easy, Option.URL, 'str', `http://127.0.0.1:${server.address().port}/${page}`);
  setopt(easy, Option.NOPROXY, 'str', '*');
  setopt(easy, Option.WRITEFUNCTION, Writer, count);
  addHandle(multi, easy);
}
started = true;
