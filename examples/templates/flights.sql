-- Template: LATE_FLIGHTS
-- Description: The worst delays on one day, from January to March 2001
WITH @{MACRO:FLIGHTS}
SELECT origin, destination, delay
FROM flights
WHERE day = @{DATE:Day:2001-01-15} AND delay >= @{INPUT:Minutes late:15}
ORDER BY delay DESC, origin
@{MACRO:ROW_LIMIT};

-- Template: ROUTES
-- Description: Where the flights from one airport go
WITH @{MACRO:FLIGHTS}
SELECT destination, count(*) AS flights, round(avg(delay), 1) AS mean_delay
FROM flights
WHERE origin = upper(@{INPUT:Airport:SFO})
GROUP BY ALL
ORDER BY flights DESC, destination
@{MACRO:ROW_LIMIT};

-- Macro: FLIGHTS
-- WEB responses AS (URL '@{VAR:API}/flights' CACHE '1h'),
-- flights AS (SELECT *, date::DATE AS day FROM responses)
-- END MACRO
