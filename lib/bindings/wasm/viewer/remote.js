// Calls worker.js. The page holds its source, since a file: address cannot load a script.
import { ThbError } from '../decoder.js';
import { element } from './dom.js';

/** @typedef {import('./worker.js').Calls} Calls */

const address = URL.createObjectURL(new Blob([element('worker').textContent ?? ''], { type: 'text/javascript' }));

export class Remote {
  #worker = new Worker(address);
  /** @type {{resolve: (result: any) => void, reject: (error: Error) => void}[]} */
  #waiting = [];

  /** @param {Blob} file */
  constructor(file) {
    this.#worker.onmessage = ({ data: { result, error } }) => {
      const caller = this.#waiting.shift();
      if (error) caller?.reject(new ThbError(error.status ?? 'internal', error.message));
      else caller?.resolve(result);
    };
    this.#worker.onerror = () => {
      for (const caller of this.#waiting.splice(0)) caller.reject(new Error('this browser cannot run the decoder'));
    };
    this.subject = this.call('open', element('decoder').textContent ?? '', file);
  }

  /**
   * @template {keyof Calls} Name
   * @param {Name} name
   * @param {Parameters<Calls[Name]>} parameters
   * @returns {Promise<Awaited<ReturnType<Calls[Name]>>>}
   */
  call(name, ...parameters) {
    this.#worker.postMessage({ name, parameters });
    return new Promise((resolve, reject) => this.#waiting.push({ resolve, reject }));
  }

  /** Calls that are under way never return. */
  close() {
    this.#waiting = [];
    this.#worker.terminate();
  }
}

/** Runs one task at a time. Of those that arrive meanwhile, only the last is kept. */
export class Latest {
  /** @type {(() => Promise<unknown>) | undefined} */
  #next;
  busy = false;

  /** @param {() => Promise<unknown>} task It must not fail. */
  async run(task) {
    this.#next = task;
    if (this.busy) return;
    this.busy = true;
    while (this.#next) {
      const current = this.#next;
      this.#next = undefined;
      await current();
    }
    this.busy = false;
  }
}
