import { SqlxError } from '../../core/error.js';
import { counted } from '../../core/quantity.js';
import type { Sender } from '../host.js';
import type { RunOptions } from '../options.js';

const HINT =
  'Ask for less, with a LIMIT, or a WHERE on a key or a filter that the table sends. --max-requests sets the limit.';

/** A sender for one run, which counts its requests and refuses those past `maxRequests`. */
export function countingSender(sender: Sender, { maxRequests = Infinity, onRequest }: RunOptions): Sender {
  let sent = 0;
  const message = `This run needs more than the ${counted(maxRequests, 'request')} that it may send`;
  return {
    concurrency: (url) => sender.concurrency(url),
    close: () => sender.close(),
    send: (request, options, consume) => {
      const onSend = (): void => {
        if (sent++ >= maxRequests) throw new SqlxError('REQUEST_LIMIT', message, { hint: HINT });
        onRequest?.();
        options.onSend?.();
      };
      return sender.send(request, { ...options, onSend }, consume);
    },
  };
}
