// The script that people write by hand: one request after another. Arguments: a URL with {} for the number, and a count.
const [pattern, count] = process.argv.slice(2);

(async () => {
  let [rows, ids] = [0, 0];
  for (let number = 1; number <= Number(count); number++) {
    const response = await (await fetch(pattern.replace('{}', number))).json();
    for (const { id } of response.data ?? [response]) [rows, ids] = [rows + 1, ids + id];
  }
  console.log(`n,ids\n${rows},${ids}`);
})();
