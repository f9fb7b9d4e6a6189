-- Grafana runs whatever SQL a viewer sends, so its role can only read. Run this as the sink's role.
CREATE ROLE grafana LOGIN PASSWORD 'local-demo';
GRANT SELECT ON ALL TABLES IN SCHEMA public TO grafana;
ALTER DEFAULT PRIVILEGES IN SCHEMA public GRANT SELECT ON TABLES TO grafana;
