import { hash, randomBytes } from 'node:crypto';
import { readFileSync, readlinkSync } from 'node:fs';
import { hostname } from 'node:os';
import { systemCode } from '../error.js';
import { ifPossible } from './private-files.js';

export const TAG_PATTERN = '([0-9a-f]{8})-(\\d+)-[0-9a-f]{8}-\\d+';
const TAG = new RegExp(TAG_PATTERN);

interface Identity {
  readonly host: string;
  /** Whether `host` tells this machine from another of the same name. */
  readonly isUnique: boolean;
  readonly nonce: string;
}

let identity: Identity | undefined;
let count = 0;

/** A new file name, `HOST-PID-NONCE-COUNT`, from which another process can tell whether its maker lives. */
export function processTag(): string {
  const { host, nonce } = identify();
  return `${host}-${process.pid}-${nonce}-${count++}`;
}

/** What became of the process whose tag is in `name`. One that may be on another machine or container is `unknown`. */
export function ownerOf(name: string): 'alive' | 'dead' | 'unknown' {
  const [, host, pid] = TAG.exec(name) ?? [];
  if (host !== identify().host) return 'unknown';
  try {
    process.kill(Number(pid), 0);
  } catch (error) {
    if (systemCode(error) !== 'EPERM') return identify().isUnique ? 'dead' : 'unknown';
  }
  // A killed process answers signals until its parent reaps it.
  return /\) Z [^)]*$/.test(fromProc(() => readFileSync(`/proc/${pid}/stat`, 'latin1'))) ? 'dead' : 'alive';
}

function identify(): Identity {
  if (identity) return identity;
  // Machines can share a name, and containers a machine, and still number their processes apart.
  const boot = fromProc(() => readFileSync('/proc/sys/kernel/random/boot_id', 'latin1'));
  const host = hash('sha256', hostname() + fromProc(() => readlinkSync('/proc/self/ns/pid')) + boot).slice(0, 8);
  identity = { host, isUnique: boot !== '', nonce: randomBytes(4).toString('hex') };
  return identity;
}

/** Only Linux has /proc. */
function fromProc(read: () => string): string {
  return ifPossible(read) ?? '';
}
