import {
  ApolloServerPluginInlineTraceDisabled,
  ApolloServerPluginSchemaReportingDisabled,
  ApolloServerPluginUsageReportingDisabled,
} from '@apollo/server/plugin/disabled';
import { ApolloDriver } from '@nestjs/apollo';
import { Field, GraphQLModule } from '@nestjs/graphql';
import { createClient } from 'graphql-ws';
import { FieldsetsModule } from 'nestjs-fieldsets';
import { FieldsetsGraphQLModule } from 'nestjs-fieldsets/graphql';
import WebSocket from 'ws';
import { as, startApp } from './app';

/** A nullable string field. */
export const text = (options = {}) => Field(() => String, { nullable: true, ...options });

/** Apollo Server's options, with nothing that reports to Apollo. */
export const serverOptions = ({ plugins = [], ...options } = {}) => ({
  graphiql: false,
  includeStacktraceInErrorResponses: false,
  ...options,
  plugins: [
    ApolloServerPluginUsageReportingDisabled(),
    ApolloServerPluginSchemaReportingDisabled(),
    ApolloServerPluginInlineTraceDisabled(),
    ...plugins,
  ],
});

export const graphqlModule = (options) =>
  GraphQLModule.forRoot({ driver: ApolloDriver, autoSchemaFile: !options.typeDefs, ...serverOptions(options) });

export const SUBSCRIPTIONS = {
  subscriptions: { 'graphql-ws': true },
  context: ({ req, extra }) => ({ req: req ?? { headers: extra.request.headers } }),
};

/** An app with a GraphQL endpoint. With `fieldsets: false` it is Nest alone. */
export async function startGraphql({ options = {}, fieldsets = {}, imports = [], ...rest }) {
  const ours = fieldsets ? [FieldsetsModule.forRoot(fieldsets), FieldsetsGraphQLModule] : [];
  const app = await startApp({ imports: [...ours, graphqlModule(options), ...imports], ...rest });
  const post = (query, user = undefined, variables = {}) =>
    app.http.post('/graphql').set(as(user)).send({ query, variables });
  const ask = async (query, user = undefined, variables = {}) => (await post(query, user, variables)).body;

  async function data(query, user = undefined, variables = {}) {
    const body = await ask(query, user, variables);
    expect(body.errors).toBeUndefined();
    return body.data;
  }

  /** Every result that the socket sends, and then the errors that ended it, if any. */
  async function subscribe(query, user = undefined) {
    class SignedSocket extends WebSocket {
      constructor(url, protocol) {
        super(url, protocol, { headers: as(user) });
      }
    }
    const url = `${app.url.replace('http', 'ws')}/graphql`;
    const client = createClient({ url, webSocketImpl: SignedSocket, retryAttempts: 0 });
    const results = [];
    try {
      for await (const result of client.iterate({ query })) results.push(result);
    } catch (errors) {
      results.push({ errors });
    }
    await client.dispose();
    return results;
  }

  return { ...app, post, ask, data, subscribe };
}

/** Signs the user in before GraphQL runs, for resolvers that no guard runs for. */
export const withLoginMiddleware = (nest) =>
  nest.use((request, _, next) => {
    if (request.headers.authorization) request.user = JSON.parse(request.headers.authorization);
    next();
  });
