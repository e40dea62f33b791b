/** The descriptor can be read without blocking. */
export const READ = 0x01;
/** The descriptor can be written without blocking. */
export const WRITE = 0x02;
/** A timer has run out. */
export const TIMER = 0x100;
/** Another name for {@link TIMER}. */
export const TIMEOUT = TIMER;
/** A periodic watcher's time has come. */
export const PERIODIC = 0x200;
/** A signal has arrived. */
export const SIGNAL = 0x400;
/** A child has changed its status. */
export const CHILD = 0x800;
/** A path's attributes have changed. */
export const STAT = 0x1000;
/** Nothing more urgent is pending. */
export const IDLE = 0x2000;
/** The process is about to block. */
export const PREPARE = 0x4000;
/** The process has just woken. */
export const CHECK = 0x8000;
/** An embedded loop has work to do. */
export const EMBED = 0x10000;
/** This is the child of a fork. */
export const FORK = 0x20000;
/** An async watcher has been sent to. */
export const ASYNC = 0x80000;
/** Never sent by the loop: free for `feedEvent()`. */
export const CUSTOM = 0x1000000;
/** The watcher cannot go on, and has been stopped. This is bit 31, so it is negative, as in libev. */
export const ERROR = 0x80000000 | 0;

/** The lowest priority. */
export const MINPRI = -2;
/** The highest priority. */
export const MAXPRI = 2;
