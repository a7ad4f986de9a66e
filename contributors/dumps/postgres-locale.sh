# shellcheck shell=sh disable=SC2034
# A query for the `locale` of each database, by `datname`: a JSON object with the options of CREATE DATABASE that give it.
# The columns differ between versions.

locales="SELECT datname, json_strip_nulls(json_build_object(
    'encoding', pg_encoding_to_char(encoding), 'lc_collate', datcollate, 'lc_ctype', datctype,
    'locale_provider', CASE columns ->> 'datlocprovider' WHEN 'i' THEN 'icu' WHEN 'b' THEN 'builtin' ELSE 'libc' END,
    CASE columns ->> 'datlocprovider' WHEN 'b' THEN 'builtin_locale' ELSE 'icu_locale' END,
    coalesce(columns ->> 'datlocale', columns ->> 'daticulocale'),
    'icu_rules', columns ->> 'daticurules')) AS locale
  FROM pg_database, row_to_json(pg_database) AS columns"
