import fs from 'node:fs';
import net from 'node:net';
import { type Handle, ignore, newHandle } from './internals.js';
import { DOOR_SIZE, type Invitation, type ToServer, type ToSupervisor } from './protocol.js';

const NEWLINE = 0x0a;

/** A connection to the supervisor, on which descriptors can pass. */
export class Wire {
  readonly handle = newHandle('ipc');
  readonly socket: net.Socket;
  /** Told of each read. The descriptor, if any, came with the last of its bytes. */
  onRead: (bytes: Buffer, passed: Handle | undefined) => void = ignore;
  private readonly outgoing: (Handle | undefined)[] = [];

  constructor({ door, path }: Invitation) {
    const { handle, outgoing } = this;
    const buffer = Buffer.allocUnsafeSlow(1024);
    const callback = (size: number): void => {
      const passed = handle.pendingHandle ?? undefined;
      handle.pendingHandle = null;
      this.onRead(buffer.subarray(0, size), passed);
    };
    this.socket = new net.Socket({ handle, manualStart: true, onread: { buffer, callback } } as object);

    // A socket's write has no place for a descriptor, so each is added where the write reaches the handle.
    this.socket._writev = undefined;
    const write = handle.writeUtf8String.bind(handle);
    handle.writeUtf8String = (request, text) => {
      const passed = outgoing.shift();
      if (!passed || passed.fd < 0) return write(request, text);
      const result = write(request, text, passed);
      // Node has put the passed handle where the socket will look for its own. Later versions bring no request.
      if (request) Object.assign(request, { handle, passed });
      return result;
    };
    this.socket.on('error', ignore).connect({ path: hasAbstractNames() ? `\0${door}`.padEnd(DOOR_SIZE, '\0') : path! });
  }

  /** Sends before the event loop has turned. It throws if there is no supervisor. */
  sendNow(message: ToSupervisor): void {
    fs.writeSync(this.handle.fd, `${JSON.stringify(message)}\n`);
  }

  /** Blocks until a message comes, and reads nothing of the next. */
  receiveNow(): ToServer {
    const byte = Buffer.alloc(1);
    let line = '';
    this.handle.setBlocking(true);
    while (byte[0] !== NEWLINE) {
      try {
        if (fs.readSync(this.handle.fd, byte, 0, 1, null) === 0) throw new Error('the supervisor has hung up');
        line += byte.toString('latin1');
      } catch (error) {
        if ((error as NodeJS.ErrnoException).code !== 'EINTR') throw error;
      }
    }
    this.handle.setBlocking(false);
    return JSON.parse(line) as ToServer;
  }

  send(message: ToSupervisor, passed?: Handle, sent?: () => void): void {
    this.outgoing.push(passed);
    this.socket.write(`${JSON.stringify(message)}\n`, sent);
  }

  /** Takes what comes from now on as messages. */
  onMessage(listener: (message: ToServer, passed: Handle | undefined) => void): void {
    let partial = '';
    this.onRead = (bytes, passed) => {
      const lines = (partial + bytes.toString('latin1')).split('\n');
      partial = lines.pop()!;
      lines.forEach((line, index) =>
        listener(JSON.parse(line) as ToServer, index === lines.length - 1 ? passed : undefined),
      );
    };
  }
}

function hasAbstractNames(): boolean {
  const [major, minor] = process.versions.node.split('.').map(Number);
  return major > 20 || (major === 20 && minor >= 8);
}
