/** Environment variables. Only the fronts read the process's own; everything else is handed these. */
export type Environment = Readonly<Record<string, string | undefined>>;

/** The time in milliseconds since 1970. */
export type Clock = () => number;
