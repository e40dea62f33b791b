import type { Request } from '../control/protocol.js';
import { type Exchange, unknownRequest } from './exchange.js';
import type { Service } from './service.js';

/** Serves one kind of request. It gives the reply, or throws a `Failure`. */
export type Handler<Reply extends object = object> = (
  service: Service,
  request: Request,
  exchange: Exchange,
) => Reply | Promise<Reply>;

/** A field that must be a string. */
export function textIn(request: Request, field: string): string {
  const value = request[field];
  if (typeof value !== 'string') throw unknownRequest();
  return value;
}

/** A field that is a list of strings, or absent. */
export function textsIn(request: Request, field: string): string[] {
  const value = request[field] ?? [];
  if (!Array.isArray(value) || !value.every((each) => typeof each === 'string')) throw unknownRequest();
  return value;
}
