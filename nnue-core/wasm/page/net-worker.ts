import type { Calls } from "./worker.js";

/** The bundle of worker.ts, which the build puts in. */
declare const WORKER_SOURCE: string;

const workerUrl = URL.createObjectURL(new Blob([WORKER_SOURCE], { type: "text/javascript" }));

/** A worker for one net. The next net gets another, so this one answers until that has loaded. */
export class NetWorker {
  readonly #worker = new Worker(workerUrl);

  call<Name extends keyof Calls>(name: Name, argument: Parameters<Calls[Name]>[0]): ReturnType<Calls[Name]> {
    const { port1, port2 } = new MessageChannel();
    return new Promise((resolve, reject) => {
      this.#worker.onerror = (event) => reject(new Error(event.message ?? "the worker could not start"));
      port1.onmessage = ({ data }) => {
        port1.close();
        "error" in data ? reject(new Error(data.error)) : resolve(data.result);
      };
      this.#worker.postMessage({ name, argument }, [port2]);
    }) as ReturnType<Calls[Name]>;
  }

  /** Frees the net's memory. A call that is waiting is never answered. */
  stop(): void {
    this.#worker.terminate();
  }
}
