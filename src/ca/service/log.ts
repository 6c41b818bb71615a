/** One line of the log. It never holds a header, a body, a query or a path, any of which could carry a secret. */
export interface LogEntry {
  readonly time: string;
  readonly level: 'info' | 'warn' | 'error';
  readonly event: string;
  readonly [detail: string]: string | number | undefined;
}

type Details = Readonly<Record<string, string | number | undefined>>;

export type Log = (level: LogEntry['level'], event: string, details?: Details) => void;

/** JSON leaves alone some characters that a terminal acts on, or that end a line. */
function toStandardError(entry: LogEntry): void {
  const line = JSON.stringify(entry).replace(
    /[\u007f-\uffff]/g,
    (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
  // Unlike the stream, the console survives a closed pipe.
  console.error(line);
}

export function logTo(write: (entry: LogEntry) => unknown = toStandardError): Log {
  return (level, event, details) => {
    // A failing logger must not cost a caller the keys that were just issued.
    new Promise((resolve) =>
      resolve(write({ time: new Date().toISOString(), level, event, ...details })),
    ).catch(() => {});
  };
}

export const causeOf = (error: unknown): string => (error instanceof Error ? error.message : String(error));
