export type { LogEntry } from './log.js';
export { type RunningService, type ServeOptions, serve } from './server/serve.js';
export { createService, type Handler, type Service } from './service.js';
export type { ServiceLimits, ServiceOptions } from './settings.js';
