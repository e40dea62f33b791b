/*
 * How a Node server and its supervisor share a port.
 *
 * The supervisor holds the listening socket, accepts, and deals each connection to a server. The first server to ask
 * for an address binds it and hands the socket up, so a child gains no port that it could not have bound.
 *
 * Each server makes two connections to the supervisor. Its link carries the messages below, as lines of JSON, and
 * closes when the server or its process ends. Its feed carries one byte for each connection that is dealt to it. The
 * supervisor holds both ends of the feed, so it can take back what a dead or hung server has not read.
 *
 * A worker of node:cluster has a link and no feed: it follows its primary's server, and hears only when to drain.
 *
 * Runs outlive an upgrade of their supervisor, so these messages can be added to, but not changed.
 */

/** The variable that holds an `Invitation`, as JSON. */
export const INVITATION = 'EVISOR_SHARE';

export interface Invitation {
  /** The abstract name of the supervisor's socket, less the NUL that begins it and those that pad it. */
  readonly door: string;
  /** A path that leads to the same, for a Node before 20.8, which has no abstract names. */
  readonly path?: string | undefined;
  /** Tells which run this is, and proves it. */
  readonly token: string;
  /** The socket files that are held for the child. */
  readonly files: readonly string[];
  /** And the ports. */
  readonly ports?: readonly number[];
}

/** Some versions of Node pad an abstract name to this size, so one that has it already means the same to all. */
export const DOOR_SIZE = 108;

/** What a server asks for. Without a host, Node takes every interface, of both families if it can. */
export type Wanted =
  { readonly host: string | null; readonly port: number; readonly ipv6Only: boolean } | { readonly path: string };

/** Where a process is about to connect. */
export type Destination = { readonly host?: string | undefined; readonly port: number } | { readonly path: string };

/** What was bound: that which `server.address()` gives for TCP, or the inode of a socket file. */
export type Bound =
  { readonly address: string; readonly family: string; readonly port: number } | { readonly inode: number | null };

export interface DrainOrder {
  /** How many connections the server has been dealt in all. */
  readonly dealt: number;
  /** Whether another run will serve, which can take the idle connections. */
  readonly succeeded: boolean;
  /** The shutdown timeout, in seconds. */
  readonly timeout: number;
  /** The signal that will follow, or null if the run is asked in another way. */
  readonly signal: string | null;
}

export type ToSupervisor =
  // The first message of a link, and that of a feed. `mayBeTrial`: it may only be trying whether the port is free.
  | { readonly type: 'listen'; readonly token: string; readonly wanted: Wanted; readonly mayBeTrial?: boolean }
  | { readonly type: 'follow'; readonly token: string; readonly wanted: Wanted }
  | { readonly type: 'feed'; readonly token: string; readonly id: number }
  // A question, and all that is said on its connection.
  | { readonly type: 'connect'; readonly token: string; readonly destination: Destination }
  // The answers to 'bind'.
  | { readonly type: 'bound'; readonly bound: Bound }
  | { readonly type: 'failed' }
  // Each of these comes with a descriptor: the listening socket, the server's end of the feed, an idle connection.
  | { readonly type: 'socket' | 'outlet' | 'idle' }
  | { readonly type: 'load'; readonly open: number; readonly taken: number }
  | { readonly type: 'pong' | 'draining' | 'drained' };

export type ToServer =
  // The answers to 'listen'. With 'alone', the server listens as it would with no supervisor. With 'later', the child
  // has that port on another interface, and the server is to ask again unless it has been closed by then.
  | { readonly type: 'joined'; readonly id: number; readonly bound: Bound }
  | { readonly type: 'bind'; readonly id: number }
  | { readonly type: 'alone' | 'later' }
  // The answer to 'connect' while the address is held for a run that does not listen on it. Otherwise it is 'alone'.
  | { readonly type: 'closed' }
  // A 'probe' comes with a connection, which is for this server and no other.
  | { readonly type: 'probe' | 'ping' }
  // It has more than its share, and should give up to this many idle connections back.
  | { readonly type: 'shed'; readonly count: number }
  | ({ readonly type: 'drain' } & DrainOrder);

/** The bytes of a feed: one that comes with a connection, and one that only asks for a sign of life. */
export const CONNECTION = 0x63;
export const NUDGE = 0x6e;

/** The share of the shutdown timeout that a drain may take if the app needs time of its own after it, and if not. */
export const SHORT_DRAIN = 0.5;
export const LONG_DRAIN = 0.9;
