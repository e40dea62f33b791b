// GLib's default main context, as a foreign loop for integrate().
import { READ, WRITE } from 'evisor';
import koffi from 'koffi';

const glib = koffi.load('libglib-2.0.so.0');

const acquire = glib.func('int g_main_context_acquire(void *context)');
const prepare = glib.func('int g_main_context_prepare(void *context, int *priority)');
const query = glib.func('int g_main_context_query(void *context, int priority, int *timeout, void *fds, int room)');
const check = glib.func('int g_main_context_check(void *context, int priority, void *fds, int count)');
const dispatch = glib.func('void g_main_context_dispatch(void *context)');

const G_IO_IN = 1;
const G_IO_OUT = 4;

export function glibLoop() {
  const context = glib.func('void *g_main_context_default()')();
  if (!acquire(context)) throw new Error("another thread owns GLib's main context");
  const priority = new Int32Array(1);
  const timeout = new Int32Array(1);
  // GPollFD is { int fd; ushort events, revents; }, written here as on a little-endian machine.
  let polls = Buffer.alloc(0);
  let offsets = [];

  return {
    prepare() {
      prepare(context, priority);
      let count;
      while ((count = query(context, priority[0], timeout, polls, polls.length / 8)) > polls.length / 8) {
        polls = Buffer.alloc(count * 8);
      }
      offsets = Array.from({ length: count }, (_, index) => index * 8);
      const fds = offsets.map((at) => {
        const wanted = polls.readUInt16LE(at + 4);
        return { fd: polls.readInt32LE(at), events: (wanted & G_IO_IN ? READ : 0) | (wanted & G_IO_OUT ? WRITE : 0) };
      });
      return { fds, timeout: timeout[0] < 0 ? null : timeout[0] / 1000 };
    },

    check(ready) {
      for (const { fd, revents } of ready) {
        const found = (revents & READ ? G_IO_IN : 0) | (revents & WRITE ? G_IO_OUT : 0);
        for (const at of offsets) if (polls.readInt32LE(at) === fd) polls.writeUInt16LE(found, at + 6);
      }
      if (check(context, priority[0], polls, offsets.length)) dispatch(context);
    },
  };
}

const SourceFunc = koffi.pointer(koffi.proto('int GSourceFunc(void *data)'));
const FdFunc = koffi.pointer(koffi.proto('int GUnixFDSourceFunc(int fd, int condition, void *data)'));
const addTimeout = glib.func('uint g_timeout_add(uint milliseconds, GSourceFunc *callback, void *data)');
const addIdle = glib.func('uint g_idle_add(GSourceFunc *callback, void *data)');
const addFd = glib.func('uint g_unix_fd_add(int fd, int condition, GUnixFDSourceFunc *callback, void *data)');

// A source stays for as long as its callback returns true.
const wrap = (callback, type) => koffi.register(() => Number(callback() === true), type);
export const onTimeout = (milliseconds, callback) => addTimeout(milliseconds, wrap(callback, SourceFunc), null);
export const onIdle = (callback) => addIdle(wrap(callback, SourceFunc), null);
export const onReadable = (fd, callback) => addFd(fd, G_IO_IN, wrap(callback, FdFunc), null);
