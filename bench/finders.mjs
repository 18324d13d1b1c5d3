// A page of 100,000 tickets, of which the viewer sees one in a hundred. It needs PostgreSQL, MongoDB and, once, the npm registry.
import './finders/prepare.mjs';
import { measure, printTable } from './measure.mjs';

// These import the packages that prepare.mjs installs.
const { openPostgres } = await import('./finders/postgres.mjs');
const { openMongo } = await import('./finders/mongodb.mjs');

const table = [];
for (const open of [openPostgres, openMongo]) {
  const database = await open();
  try {
    const pages = Object.entries(database.orms)
      .filter(([orm]) => orm.includes(process.env.WORK ?? ''))
      .flatMap(([orm, runnersOf]) =>
        [false, true].map((isNested) => ({ orm, isNested, runners: runnersOf(isNested) })),
      );
    for (const page of pages) page.amongFew = await database.observe(page.runners.findPage);
    await database.addHiddenRows();

    for (const { orm, isNested, runners, amongFew } of pages) {
      const [byHand, found] = [await database.observe(runners.hand), await database.observe(runners.findPage)];
      // V8 takes some hundreds of calls to optimize an ORM's query builder.
      for (let call = 0; call < 300; call++) for (const run of Object.values(runners)) await run();
      const { hand, ...times } = await measure({ ...runners, 'hand again': runners.hand }, { sliceMs: 60 });
      table.push({
        orm,
        page: isNested ? 'with a relation and a count' : 'columns',
        'by hand, ms': hand,
        ...Object.fromEntries(Object.entries(times).map(([name, time]) => [name, time / hand])),
        indexes:
          found.scans === byHand.scans ? `the same: ${found.scans}` : `${found.scans}, but by hand ${byHand.scans}`,
        'rows fetched among 9,900 and 99,000 hidden': `${amongFew.rows} and ${found.rows}`,
      });
    }
  } finally {
    await database.close();
  }
}
printTable('Time for a page and its total, as a multiple of the same page written by hand on that ORM', table);
