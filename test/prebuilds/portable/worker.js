import { parentPort, workerData } from 'node:worker_threads';
import { checkVerdicts } from './verdicts.js';

parentPort.postMessage(await checkVerdicts(workerData));
