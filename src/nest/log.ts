import { Logger } from '@nestjs/common';
import type { Log } from '../serialize/index.js';

/** Nest's logger, for all the engines of one app. */
export class AppLog implements Log {
  private readonly logger = new Logger('Fieldsets');
  private readonly warned = new Set<string>();

  /** Warns once for each `topic`. */
  warn(message: string, topic = message): void {
    if (!this.warned.has(topic)) this.logger.warn(message);
    this.warned.add(topic);
  }

  error(message: string): void {
    this.logger.error(message);
  }
}
