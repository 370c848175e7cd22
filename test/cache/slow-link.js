import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';

/**
 * A loopback relay to `port` that delays each byte by `latency` milliseconds and passes `bytesPerSecond` each way on
 * each connection. It takes in all that it is sent at once, as large buffers would, so a sender sees no progress.
 */
export async function slowLink(port, { latency = 0, bytesPerSecond = Infinity } = {}) {
  const link = { isFrozen: false, bytes: 0 };
  const relay = (from, to) => {
    let queue = Promise.resolve();
    const enqueue = (step) => {
      const due = Date.now() + latency;
      queue = queue.then(() => due > Date.now() && sleep(due - Date.now(), 0, { ref: false })).then(step);
    };
    from.unref().on('error', () => to.destroy());
    from.on('end', () => enqueue(() => to.end()));
    from.on('data', (chunk) =>
      enqueue(async () => {
        for (let at = 0; at < chunk.length && !link.isFrozen && !to.destroyed; at += 16_384) {
          const slice = chunk.subarray(at, at + 16_384);
          if (bytesPerSecond < Infinity) await sleep((slice.length / bytesPerSecond) * 1000, 0, { ref: false });
          link.bytes += slice.length;
          to.write(slice);
        }
      }),
    );
  };
  const server = createServer({ allowHalfOpen: true }, (near) => {
    const far = connect({ host: '127.0.0.1', port, allowHalfOpen: true });
    relay(near, far);
    relay(far, near);
  });
  await once(server.listen(0, '127.0.0.1').unref(), 'listening');
  return Object.assign(link, { address: `127.0.0.1:${server.address().port}` });
}
