import { checkChoice, wrongType } from '../../loop/index.js';
import type { Recipient } from '../mailbox/receiver.js';
import type { WorkerKind } from '../spec/plan.js';
import { IS_SUPERVISOR, nothing, readReadiness } from './common.js';
import { InstanceRun } from './instance.js';
import { INSTANCE_OPTIONS, INSTANCE_SHUTDOWN_OPTIONS, readInstanceOptions } from './instance-options.js';

type Class = new (...args: unknown[]) => object;

/** An instance of a class, in this thread. Like a task, it can only be abandoned. */
export const objectKind: WorkerKind = {
  name: 'object',
  options: ['class', 'access', ...INSTANCE_OPTIONS],
  shutdownOptions: INSTANCE_SHUTDOWN_OPTIONS,
  killGrace: 0,
  read(spec) {
    const Class = spec.need('class', checkClass);
    const { args, methods, mailbox } = readInstanceOptions(spec);
    return {
      ...readReadiness(spec),
      mailbox,
      unsafe: spec.get('access', (value, name) => checkChoice(value, name, ['unsafe'])) !== undefined,
      launch(host) {
        const { source } = host;
        const recipient: Recipient = {
          instance: (host.object = new Class(...args)),
          now: () => host.commons.clock.now(),
          answer: ({ id }, value) => host.sender.answer(id, value),
          refuse: (message, error) => host.sender.refuse(message, error),
        };
        const run = new InstanceRun(recipient, methods, source);
        // Before the entry method, which may look for messages at once.
        if (mailbox) host.expose(source.receiver);
        return { ended: run.begin(), stop: () => run.stop(), kill: nothing };
      },
    };
  },
};

function checkClass(value: unknown, name: string): Class {
  try {
    // This throws unless its last argument can be constructed, and does not run that argument.
    Reflect.construct(Object, [], value as Class);
  } catch {
    throw wrongType(name, 'a class', value);
  }
  if (IS_SUPERVISOR in (value as Class)) {
    throw new TypeError(`${name} cannot be Supervisor. Write a supervisor below another as { id, children: [...] }`);
  }
  return value as Class;
}
