import { createApp } from './app';

async function main(): Promise<void> {
  const app = await createApp();
  await app.listen(Number(process.env.PORT || 3000), '127.0.0.1');
  const url = await app.getUrl();
  console.log(`
Playground  ${url}/
Swagger UI  ${url}/docs  (also /docs-member, /docs-editor, /docs-hr, /docs-admin)

  curl '${url}/users?fields=email,password,articles(title)'
  curl '${url}/users?fields=email,phone,articles(title)' -H 'Authorization: Bearer member'
  curl '${url}/users?fields=name,salary&org=acme&sort=salary' -H 'Authorization: Bearer hr'
  curl '${url}/articles?fields=title,commentCount,author(name)'
  curl '${url}/feed?fields=title,author'
  curl '${url}/sign-up' -d 'firstName=New&lastName=User&email=new@example.com&phone=555-0199&password=long-enough'
`);
}

main().catch((error: unknown) => {
  console.error(error instanceof Error ? error.message : error);
  process.exit(1);
});
