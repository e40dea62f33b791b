import { addon } from '../loop/addon.js';
import { checkCString, checkInteger, outOfRange, show, wrongType } from '../loop/arguments.js';
import { Errno, stateError, systemError } from '../loop/errors.js';
import { cannotStart } from './launch-errors.js';

/** @internal */
export const LAST_ID = 0xfffffffe;

/** Who a process runs as. */
export interface IdentityOptions {
  /** Its user, by name or number. It gets that user's groups, `HOME`, `USER` and `LOGNAME`. */
  user?: string | number | undefined;
  /** Its main group, by name or number. The default is that of `user`. */
  group?: string | number | undefined;
  /** Its user id and nothing more: the group and `HOME` stay as they are here. Supplementary groups are dropped. */
  uid?: number | undefined;
  /** The same as a number in `group`. */
  gid?: number | undefined;
}

/** @internal What those options come to on this system. An undefined id stays as it is. */
export interface Identity {
  readonly uid: number | undefined;
  readonly gid: number | undefined;
  readonly groups: Int32Array;
  readonly env?: Readonly<Record<string, string | undefined>>;
}

interface Account {
  name: string;
  home: string;
  uid: number;
  gid: number;
}

const NO_GROUPS = new Int32Array(0);
// Beside 0, these are what C libraries say of an entry that is not there.
const NOT_THERE: readonly number[] = [0, Errno.ENOENT, Errno.ESRCH];
const warned = new Set<number>();

/** @internal Looks the names up, or throws. The error names `program`, if there is one. */
export function identityOf(options: IdentityOptions, program?: string): Identity {
  const { user, group } = options;
  if (user === undefined && group === undefined) return { uid: options.uid, gid: options.gid, groups: NO_GROUPS };
  const subject = program === undefined ? 'cannot start' : cannotStart(program);
  const chosen = group === undefined ? options.gid : findGroup(group, subject);
  if (user === undefined) return { uid: options.uid, gid: chosen, groups: NO_GROUPS };

  const account = findUser(user, subject);
  if (account) {
    const { name, home, uid } = account;
    const gid = chosen ?? account.gid;
    return { uid, gid, groups: groupsOf(name, gid, subject), env: { HOME: home || '/', USER: name, LOGNAME: name } };
  }
  const uid = asId(user);
  if (uid !== undefined && chosen !== undefined) {
    return { uid, gid: chosen, groups: NO_GROUPS, env: { HOME: '/', USER: undefined, LOGNAME: undefined } };
  }
  let hint = uid === undefined ? '' : ' to take a group from; give group as well';
  if (String(user).includes(':')) hint = '; the group goes in the option group';
  throw stateError('ERR_UNKNOWN_USER', `${subject}: there is no user ${show(user)}${hint}`);
}

/** @internal Root's group can read much that the child's user was meant not to. */
export function warnOfKeptGroup({ uid, gid, group }: IdentityOptions): void {
  if (!uid || gid !== undefined || group !== undefined || warned.has(uid) || process.geteuid!() !== 0) return;
  warned.add(uid);
  process.emitWarning(
    `uid: ${uid} without gid leaves the child in root's group, with root's HOME. Use user: ${uid} instead`,
    { code: 'EVISOR_UID_WITHOUT_GID' },
  );
}

/** @internal */
export function checkNameOrId(value: unknown, name: string): void {
  if (typeof value === 'number') checkInteger(value, name, 0, LAST_ID);
  else if (typeof value !== 'string') throw wrongType(name, 'a name or a number', value);
  else if (checkCString(value, name) === '') throw outOfRange(name, 'a name or a number', value);
}

/** As in chown, digits are a name if there is such a name. */
function asId(value: string | number): number | undefined {
  return /^\d+$/.test(String(value)) && Number(value) <= LAST_ID ? Number(value) : undefined;
}

function findUser(user: string | number, subject: string): Account | undefined {
  const out = new Int32Array(3);
  const text = typeof user === 'string' ? addon.findUser(user, 0, out) : addon.findUser('', user, out);
  if (text) {
    const [name, home] = text.split('\0');
    return { name, home, uid: out[1] >>> 0, gid: out[2] >>> 0 };
  }
  if (!NOT_THERE.includes(out[0])) throw systemError(out[0], 'getpwnam', `${subject} as the user ${show(user)}`);
  const uid = typeof user === 'string' ? asId(user) : undefined;
  return uid === undefined ? undefined : findUser(uid, subject);
}

function findGroup(group: string | number, subject: string): number {
  if (typeof group === 'number') return group;
  const out = new Int32Array(2);
  if (addon.findGroup(group, out)) return out[1] >>> 0;
  if (!NOT_THERE.includes(out[0])) throw systemError(out[0], 'getgrnam', `${subject} in the group ${show(group)}`);
  const gid = asId(group);
  if (gid === undefined) throw stateError('ERR_UNKNOWN_GROUP', `${subject}: there is no group ${show(group)}`);
  return gid;
}

function groupsOf(name: string, gid: number, subject: string, room = 32): Int32Array {
  const groups = new Int32Array(room);
  const count = addon.groupsOf(name, gid, groups);
  if (count < 0) throw systemError(count, 'getgrouplist', `${subject} in the groups of ${show(name)}`);
  return count > room ? groupsOf(name, gid, subject, count) : groups.subarray(0, count);
}
