name: nightly

on:
  schedule:
    - cron: "17 3 * * *"
  workflow_dispatch:

permissions:
  contents: read

# Each run adds to the history of the one before.
concurrency: nightly

jobs:
  regress:
    runs-on: ubuntu-24.04
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v4

      - name: Build
        run: cargo build --release --locked

      - name: Restore the history
        uses: actions/cache/restore@v4
        with:
          path: results/regress/history.jsonl
          key: regress-history-${{ github.run_id }}-${{ github.run_attempt }}
          restore-keys: regress-history-

      # Ubuntu 24.04 restricts user namespaces. The results belong to the user who ran sudo.
      - name: Compare with the baselines
        run: sudo target/release/harness regress --runtime native

      - name: Show the summary
        if: ${{ !cancelled() && hashFiles('results/regress/summary.md') != '' }}
        run: grep -v '^!\[' results/regress/summary.md >> "$GITHUB_STEP_SUMMARY"

      - name: Save the history
        if: ${{ !cancelled() && hashFiles('results/regress/history.jsonl') != '' }}
        uses: actions/cache/save@v4
        with:
          path: results/regress/history.jsonl
          key: regress-history-${{ github.run_id }}-${{ github.run_attempt }}

      - name: Keep the JUnit file, the plots and any run that failed
        if: ${{ !cancelled() }}
        uses: actions/upload-artifact@v4
        with:
          name: regress
          path: results/regress
