import { closeSync, openSync, readFileSync, renameSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { Script } from 'node:vm';
import { crc32 } from 'node:zlib';

/** A cache holds the functions that have run, and takes time to load for each. So help has a small one of its own. */
export type Workload = 'help' | 'run';

const CHECKSUM_BYTES = 4;

/**
 * The bundled command, compiled with V8's code cache if there is a sound one beside it. V8 checks little of a cache,
 * and crashes on one from another build of Node or with damaged bytes. So the file is named for the Node that made it,
 * and starts with a checksum of both the bundle and the cache.
 */
export class CachedBundle {
  readonly #path: string;
  readonly #workload: Workload;
  readonly #source: Buffer;
  readonly #script: Script;

  constructor(path: string, workload: Workload) {
    this.#path = path;
    this.#workload = workload;
    this.#source = readFileSync(path);
    // The build writes ASCII only, which spares decoding it.
    this.#script = new Script(this.#source.toString('latin1'), { filename: path, cachedData: this.#readCache() });
  }

  /** Whether to save a cache. One that V8 refused because of this process's own flags still suits other processes. */
  get needsCache(): boolean {
    const { cachedDataRejected } = this.#script;
    const hasFlags = process.execArgv.length > 0 || Boolean(process.env.NODE_OPTIONS);
    return cachedDataRejected === undefined || (cachedDataRejected && !hasFlags);
  }

  /** Runs the bundle, and gives its exports. */
  load(): unknown {
    const module = { exports: {} };
    this.#script.runInThisContext()(module, require, this.#path);
    return module.exports;
  }

  /** Saves the bytecode of every function that has run so far. Where that cannot be done, only time is lost. */
  saveCache(): void {
    const temporary = `${this.#path}.${Math.random().toString(36).slice(2)}.tmp`;
    let descriptor: number;
    try {
      descriptor = openSync(temporary, 'wx', 0o644);
    } catch {
      return;
    }
    try {
      const code = this.#script.createCachedData();
      writeFileSync(descriptor, Buffer.concat([this.#checksum(code), code]));
      renameSync(temporary, this.#cachePath());
    } catch {
      rmSync(temporary, { force: true });
    } finally {
      closeSync(descriptor);
    }
  }

  #readCache(): Buffer | undefined {
    try {
      const saved = readFileSync(this.#cachePath());
      const code = saved.subarray(CHECKSUM_BYTES);
      return this.#checksum(code).equals(saved.subarray(0, CHECKSUM_BYTES)) ? code : undefined;
    } catch {
      return undefined;
    }
  }

  /** The executable's size tells apart two builds of one version. */
  #cachePath(): string {
    const { version, platform, arch, execPath } = process;
    return `${this.#path}.${this.#workload}-${version}-${platform}-${arch}-${statSync(execPath).size}.cache`;
  }

  #checksum(code: Buffer): Buffer {
    const checksum = Buffer.alloc(CHECKSUM_BYTES);
    checksum.writeUInt32BE(crc32(code, crc32(this.#source)));
    return checksum;
  }
}
