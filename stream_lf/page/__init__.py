"""What the dashboard and the reports share: markup, charts, styles and the page around them."""
