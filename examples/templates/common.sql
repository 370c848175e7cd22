-- Settings and macros for the templates beside this file. With the demo API running (node scripts/demo.js --serve):
--   sqlx template ls --templates examples/templates
--   sqlx run --templates examples/templates --template CARS_FROM

-- Macro: CONFIG
-- # --var API=… wins over this line.
-- API = http://127.0.0.1:3000

-- Macro: ROW_LIMIT
-- LIMIT @{INPUT:Rows:5}
