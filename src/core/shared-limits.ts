export interface RateLimit {
  readonly requestsPerMinute: number;
  readonly burstSize: number;
  readonly maxConcurrency: number;
}

/** Leave to send now, to be released when the response has ended; or how long to wait before asking again. */
export type Admission =
  | { readonly kind: 'admitted'; release(): Promise<void> }
  | { readonly kind: 'wait'; readonly milliseconds: number; readonly reason: 'rate' | 'concurrency' | 'held' };

/** A token bucket and a count of open requests for each host, kept where other processes see them. */
export interface SharedLimits {
  /** Undefined when the store cannot be reached. A dead process's open requests stop counting by themselves. */
  admit(host: string, limit: RateLimit): Promise<Admission | undefined>;
  /** Admits nothing for that long, as a server asked. */
  hold(host: string, milliseconds: number): Promise<void>;
}
