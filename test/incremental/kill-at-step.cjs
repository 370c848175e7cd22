// Preloaded into the command. It kills the process just before the Nth step that changes a table's files, and with
// NO_LINKS it refuses hard links, as another file system would.
const fs = require('node:fs');

let left = Number(process.env.KILL_AT_STEP);
const STEPS = [
  [fs, ['renameSync', 'rmSync', 'writeFileSync', 'chmodSync']],
  [fs.promises, ['copyFile', 'link']],
];
for (const [owner, names] of STEPS) {
  for (const name of names) {
    const original = owner[name];
    owner[name] = (...args) => {
      const isStep = args.slice(0, 2).some((path) => /[/\\](?:history|entries)[/\\]/.test(path));
      if (isStep && left-- === 0) process.kill(process.pid, 'SIGKILL');
      return original(...args);
    };
  }
}
if (process.env.NO_LINKS) {
  fs.promises.link = () => Promise.reject(new Error('EXDEV'));
  fs.linkSync = () => {
    throw new Error('EXDEV');
  };
}
