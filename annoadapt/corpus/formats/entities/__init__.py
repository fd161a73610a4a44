"""Named entities as tags in tables, and as the exports of annotation tools."""
