-- A shop's nightly job. $raw has the folders orders/ and customers/, with JSON events that may come late, twice or out of order.
-- The tables are kept in $lake. No statement depends on the date, so after a failure or a missed night, just run it again.

-- The inbox holds the events that orders does not reflect yet.
CREATE TABLE IF NOT EXISTS order_inbox (
  order_id BIGINT, version INT, customer_id BIGINT, ordered_at TIMESTAMPTZ, status VARCHAR, amount DECIMAL(12, 2)
) LOCATION $lake || '/order_inbox';
CREATE TABLE IF NOT EXISTS orders (
  order_id BIGINT, version INT, customer_id BIGINT, ordered_at TIMESTAMPTZ, status VARCHAR, amount DECIMAL(12, 2)
) LOCATION $lake || '/orders';
CREATE TABLE IF NOT EXISTS customer_events (
  customer_id BIGINT, changed_at TIMESTAMPTZ, region VARCHAR
) LOCATION $lake || '/customer_events';
CREATE TABLE IF NOT EXISTS customer_history (
  customer_id BIGINT, region VARCHAR, valid_from TIMESTAMPTZ, valid_to TIMESTAMPTZ
) LOCATION $lake || '/customer_history';

-- 1. Load the files that no earlier run has loaded.
COPY INTO order_inbox FROM $raw || '/orders' FILEFORMAT = JSON;
COPY INTO customer_events FROM $raw || '/customers' FILEFORMAT = JSON;

-- 2. Check. A failure stops all that follows, in every run, until the row is mended with UPDATE or DELETE.
SELECT assert_true(count(*) = 0, 'order_inbox has an incomplete event or a negative amount, in order ' || coalesce(min(order_id)::VARCHAR, 'NULL'))
FROM order_inbox
WHERE order_id IS NULL OR version IS NULL OR customer_id IS NULL OR ordered_at IS NULL OR status IS NULL OR amount IS NULL OR amount < 0;

SELECT assert_true(count(*) = 0, 'One version has two different contents, in order ' || min(order_id))
FROM (
  SELECT order_id
  FROM (FROM order_inbox UNION SELECT orders.* FROM orders SEMI JOIN order_inbox USING (order_id, version))
  GROUP BY order_id, version HAVING count(*) > 1
);

SELECT assert_true(count(*) = 0, 'customer_events has an incomplete event or two regions at once, for customer ' || coalesce(min(customer_id)::VARCHAR, 'NULL'))
FROM (
  SELECT customer_id FROM (SELECT DISTINCT * FROM customer_events) GROUP BY customer_id, changed_at
  HAVING customer_id IS NULL OR changed_at IS NULL OR count(region) = 0 OR count(*) > 1
);

-- 3. A slowly changing dimension of type 2: one row for each period in a region, with no valid_to while it lasts.
-- A late event can split a period or move its start, so the periods are derived from all events. Only the differences are merged.
MERGE INTO customer_history t
USING (
  SELECT customer_id, region, changed_at AS valid_from,
         lead(changed_at) OVER (PARTITION BY customer_id ORDER BY changed_at) AS valid_to
  FROM (
    FROM customer_events
    QUALIFY region IS DISTINCT FROM lag(region) OVER (PARTITION BY customer_id ORDER BY changed_at)
  )
) s
ON t.customer_id = s.customer_id AND t.valid_from = s.valid_from
WHEN MATCHED AND (t.region <> s.region OR t.valid_to IS DISTINCT FROM s.valid_to) THEN UPDATE SET *
WHEN NOT MATCHED THEN INSERT *
WHEN NOT MATCHED BY SOURCE THEN DELETE;

-- 4. Upsert. The highest version of an order wins, whenever it arrives.
MERGE INTO orders t
USING (FROM order_inbox QUALIFY row_number() OVER (PARTITION BY order_id ORDER BY version DESC) = 1) s
ON t.order_id = s.order_id
WHEN MATCHED AND s.version > t.version THEN UPDATE SET *
WHEN NOT MATCHED THEN INSERT *;

-- 5. Rebuild the marts. None reads another, so they compute side by side.
CREATE OR REPLACE TABLE sales_by_day LOCATION $lake || '/sales_by_day' AS
SELECT ordered_at::DATE AS day, count(*) AS orders, sum(amount) AS revenue
FROM orders WHERE status <> 'cancelled' GROUP BY ALL;

CREATE OR REPLACE TABLE sales_by_customer LOCATION $lake || '/sales_by_customer' AS
SELECT customer_id, count(*) AS orders, sum(amount) AS revenue
FROM orders WHERE status <> 'cancelled' GROUP BY ALL;

-- An order counts for the region that its customer was in at the time.
CREATE OR REPLACE TABLE sales_by_region LOCATION $lake || '/sales_by_region' AS
SELECT coalesce(c.region, 'unknown') AS region, count(*) AS orders, sum(o.amount) AS revenue
FROM orders o
LEFT JOIN customer_history c
  ON o.customer_id = c.customer_id AND o.ordered_at >= c.valid_from AND (o.ordered_at < c.valid_to OR c.valid_to IS NULL)
WHERE o.status <> 'cancelled' GROUP BY ALL;

-- 6. Empty the inbox. Its files still count as loaded. TRUNCATE could lose what an overlapping run has just loaded.
DELETE FROM order_inbox i USING orders o WHERE i.order_id = o.order_id AND i.version <= o.version;
