import type { Engine } from './engine.js';

/** Something of which a loop has at most one, made for its first user and closed after its last. */
export class Shared<T extends { close(): void }> {
  readonly #make: (engine: Engine) => T;
  readonly #held = new Map<Engine, { value: T; users: number }>();

  constructor(make: (engine: Engine) => T) {
    this.#make = make;
  }

  find(engine: Engine): T | undefined {
    return this.#held.get(engine)?.value;
  }

  /** Calls `begin`, which gives the function that ends its use, and returns one that also lets go of the thing. */
  use(engine: Engine, begin: (value: T) => () => void): () => void {
    const held = this.#held.get(engine) ?? { value: this.#make(engine), users: 0 };
    this.#held.set(engine, held);
    held.users++;
    const letGo = (): void => {
      if (--held.users > 0) return;
      this.#held.delete(engine);
      held.value.close();
    };
    try {
      const end = begin(held.value);
      return () => {
        end();
        letGo();
      };
    } catch (error) {
      letGo();
      throw error;
    }
  }
}
