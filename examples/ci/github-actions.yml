# Save this as .github/workflows/plz.yml. Then add a repository variable PLZPEX_SOURCE, which says where npm gets
# plzpex: the URL of its tarball, or git+URL.
name: plz

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

defaults:
  run:
    # Naming the shell turns on pipefail, so a failed query cannot pass for an empty list of tests.
    shell: bash

jobs:
  test:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
        with:
          # plz compares a pull request with the commit where it left its base branch.
          fetch-depth: 0
      - uses: actions/setup-node@v4
        with:
          node-version: 22
      - uses: actions/setup-python@v5
        with:
          python-version-file: .python-version
      - uses: actions/cache@v4
        with:
          path: |
            ~/.cache/plzpex
            ~/.cache/pex
          # A saved cache is never changed, so each commit saves its own, and starts from the latest.
          key: plz-${{ runner.os }}-${{ runner.arch }}-${{ github.sha }}
          restore-keys: plz-${{ runner.os }}-${{ runner.arch }}-
      - name: Install plz and uv
        env:
          PLZPEX_SOURCE: ${{ vars.PLZPEX_SOURCE }}
        run: npm install --global "$PLZPEX_SOURCE" && pip install uv
      - name: Check the BUILD files
        run: plz tidy --check && plz fmt --check
      - name: Test what the pull request affects
        if: github.event_name == 'pull_request'
        run: plz query changes --since "origin/$GITHUB_BASE_REF" --level -1 | plz test -
      - name: Test everything, with coverage
        if: github.event_name == 'push'
        run: plz cover //...
      - uses: actions/upload-artifact@v4
        if: ${{ !cancelled() }}
        with:
          name: reports
          path: plz-out/log
          if-no-files-found: ignore
