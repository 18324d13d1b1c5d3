-- The tables of finders.prisma, since Prisma's migrations need an engine that would have to be downloaded.
CREATE EXTENSION citext;
CREATE TYPE status AS ENUM ('CLOSED', 'draft', 'is open }');
CREATE TABLE "Org" (id int PRIMARY KEY, name text NOT NULL);
CREATE TABLE people (id int PRIMARY KEY, full_name text NOT NULL, email text, "orgId" int);
CREATE TABLE "Ticket" (
  id int PRIMARY KEY, subject text NOT NULL, status status NOT NULL, priority int, "dueAt" timestamp(3),
  price decimal(8, 2), urgent boolean NOT NULL, code text, org_id int, "requesterId" int
);
CREATE TABLE "Reply" (
  id int PRIMARY KEY, body text NOT NULL, internal boolean NOT NULL, "ticketId" int NOT NULL, "authorId" int
);
CREATE TABLE "Watcher" ("ticketId" int, "userId" int, muted boolean NOT NULL, PRIMARY KEY ("ticketId", "userId"));
CREATE TABLE "Tag" (id uuid PRIMARY KEY, label text NOT NULL, secret boolean NOT NULL);
CREATE TABLE "_TagToTicket" ("A" uuid, "B" int, PRIMARY KEY ("A", "B"));
CREATE TABLE "Sample" (
  id int PRIMARY KEY, small smallint, big bigint, amount decimal(65, 30), ratio real, day date, time time(3),
  email citext, country char(3), address inet, labels text[], statuses status[], meta jsonb, bytes bytea
);
CREATE TABLE "Account" (nickname text UNIQUE, handle text NOT NULL UNIQUE, secret text NOT NULL);
CREATE TABLE "Profile" (handle text PRIMARY KEY, bio text);
CREATE TABLE "Session" (
  token text NOT NULL, day date NOT NULL, device text NOT NULL, handle text NOT NULL, UNIQUE (token, day)
);
CREATE TABLE "Visit" (id bigint PRIMARY KEY, token text NOT NULL, day date NOT NULL);
