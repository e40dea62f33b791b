import { type Serve, unknownRequest } from './exchange.js';
import type { Handler } from './handler.js';
import { about } from './requests/about.js';
import { attach } from './requests/attach.js';
import { actOnChild } from './requests/children.js';
import { down } from './requests/down.js';
import { logs } from './requests/logs.js';
import { commit, releases, rollback } from './requests/releases.js';
import { handedOver, runtime } from './requests/runtime.js';
import { signal } from './requests/signal.js';
import { status } from './requests/status.js';
import { top } from './requests/top.js';
import { trigger } from './requests/trigger.js';
import { dryRun, upgrade } from './requests/upgrade.js';
import type { Service } from './service.js';

// All are loaded at the start: by the time that one is asked for, another version of evisor may be on the disk.
const HANDLERS: Readonly<Record<string, Handler>> = {
  about,
  attach,
  commit,
  down,
  dryRun,
  handedOver,
  logs,
  releases,
  reload: actOnChild('reload'),
  restart: actOnChild('restart'),
  rollback,
  runtime,
  signal,
  start: actOnChild('start'),
  status,
  stop: actOnChild('stop'),
  top,
  trial: upgrade(true),
  trigger,
  upgrade: upgrade(false),
};

/** Passes each request to the handler of its `action`. */
export function serverOf(service: Service): Serve {
  return (request, exchange) => {
    if (!Object.hasOwn(HANDLERS, request.action)) throw unknownRequest();
    return HANDLERS[request.action](service, request, exchange);
  };
}
