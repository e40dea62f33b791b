// A TCP proxy on watchers alone, with timeouts, back-pressure and half-close.
//
//   node examples/tcp-proxy.js LISTEN TARGET [IDLE_TIMEOUT [CONNECT_TIMEOUT]]
//   node examples/tcp-proxy.js 127.0.0.1:8000 127.0.0.1:6379 30s 2s
import * as ev from 'evisor';

const [address, target, idleTimeout = '60s', connectTimeout = '5s'] = process.argv.slice(2);
if (!target) {
  console.error('usage: tcp-proxy.js LISTEN TARGET [IDLE_TIMEOUT [CONNECT_TIMEOUT]]');
  process.exit(2);
}

// One buffer serves every connection: only what a slow receiver leaves over is copied.
const buffer = Buffer.allocUnsafe(65536);
const listener = ev.listen(address, { noDelay: true, keepAlive: true });
console.log(`listening on ${ev.localAddress(listener)}`);

ev.io(listener, ev.READ, (watcher) => {
  try {
    for (let client; (client = ev.accept(listener)) !== null;) serve(client);
  } catch (error) {
    // Out of descriptors, most likely. The listener stays readable, so trying again at once would spin.
    console.log(error.message);
    watcher.stop();
    ev.timer('100ms', 0, () => watcher.start());
  }
});

function serve(client) {
  const fds = [client];
  const session = new AbortController();
  const close = (error) => {
    if (error) console.log(`dropped a connection: ${error.code ?? error.message}`);
    // The watchers stop before their descriptors close.
    session.abort();
    for (const fd of fds.splice(0)) ev.closeFd(fd);
  };
  const options = { signal: session.signal, onError: close };

  try {
    fds.push(ev.connect(target, { noDelay: true, keepAlive: true }));
  } catch (error) {
    return close(error);
  }
  const [, server] = fds;
  const onConnect = (revents) => {
    // After a pause both may have come, and then the answer counts.
    if (revents === ev.TIMEOUT) return close(new Error('the target did not answer'));
    const error = ev.socketError(server);
    if (error) return close(error);

    const silence = ev.timer(idleTimeout, idleTimeout, () => close(new Error('it was idle')), options);
    let directions = 2;
    const onEnd = () => --directions === 0 && close();
    forward(client, server, silence, onEnd, options);
    forward(server, client, silence, onEnd, options);
  };
  ev.once(server, ev.WRITE, connectTimeout, onConnect, options);
}

/** Copies one direction. While `to` is full, `from` is not read, so the sender slows down too. */
function forward(from, to, silence, onEnd, options) {
  let unsent;
  const send = (bytes) => {
    silence.again();
    unsent = Buffer.from(bytes.subarray(ev.write(to, bytes) ?? 0));
    const [next, other] = unsent.length > 0 ? [writer, reader] : [reader, writer];
    other.stop();
    next.start();
  };
  const onReadable = () => {
    const size = ev.read(from, buffer);
    if (size === null) return;
    if (size > 0) return send(buffer.subarray(0, size));
    // Pass the end on. The other direction may have much to say yet.
    reader.stop();
    ev.shutdown(to, 'write');
    onEnd();
  };
  const reader = ev.io(from, ev.READ, onReadable, options);
  const writer = new ev.IoWatcher(to, ev.WRITE, () => send(unsent), options);
}
