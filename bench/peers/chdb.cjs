// Runs each later argument in the chDB that is installed under the first, and prints the results as CSV.
const { query } = require(require.resolve('chdb', { paths: [process.argv[2]] }));

for (const sql of process.argv.slice(3)) process.stdout.write(query(sql, 'CSVWithNames').replaceAll('"', ''));
