import { Transport } from '@nestjs/microservices';
import { describeMicroservice } from './microservice-suite';
import { freePort } from '../support/ports';

describe('a TCP microservice', () => {
  describeMicroservice(async () => ({
    transport: Transport.TCP,
    options: { host: '127.0.0.1', port: await freePort() },
  }));
});
