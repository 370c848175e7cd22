let pending: Promise<void> | undefined;

/** Resolves when the event loop has dealt with the I/O that is ready, for all who wait at once. */
export function turnEnd(): Promise<void> {
  pending ??= new Promise((resolve) => {
    setImmediate(() => {
      pending = undefined;
      resolve();
    });
  });
  return pending;
}
