// Preloaded into a Node process, adds its peak resident memory, in KiB, to a file.
const { appendFileSync, existsSync, readFileSync } = require('node:fs');

process.on('exit', () => {
  // On Linux, maxRSS starts from the parent's size.
  const status = existsSync('/proc/self/status') ? readFileSync('/proc/self/status', 'utf8') : '';
  appendFileSync(process.env.BENCH_PEAKS, `${/VmHWM:\s*(\d+)/.exec(status)?.[1] ?? process.resourceUsage().maxRSS}\n`);
});
