# Save this as .gitlab-ci.yml. Then add a CI/CD variable PLZPEX_SOURCE, which says where npm gets plzpex: the URL of
# its tarball, or git+URL.
workflow:
  rules:
    - if: $CI_PIPELINE_SOURCE == "merge_request_event"
    - if: $CI_COMMIT_BRANCH == $CI_DEFAULT_BRANCH

variables:
  # GitLab caches only what lies in the project's folder.
  XDG_CACHE_HOME: $CI_PROJECT_DIR/.cache
  # plz compares a merge request with the commit where it left its target branch.
  GIT_DEPTH: "0"

default:
  # This image has Python 3.11. For another version, choose an image that has it, and Node 20.19 or later.
  image: node:22-bookworm
  cache:
    key: plz
    paths:
      - .cache/plzpex
      - .cache/pex
  before_script:
    - apt-get update -qq && apt-get install -qq -y python3-pip
    - npm install --global "$PLZPEX_SOURCE" && pip install --break-system-packages uv
    - echo /.cache >> .git/info/exclude
    - plz tidy --check && plz fmt --check

test-affected:
  rules:
    - if: $CI_PIPELINE_SOURCE == "merge_request_event"
  script:
    - plz query changes --since "$CI_MERGE_REQUEST_DIFF_BASE_SHA" --level -1 | plz test -
  artifacts:
    when: always
    reports:
      junit: plz-out/log/test_results.xml

test-all:
  rules:
    - if: $CI_COMMIT_BRANCH == $CI_DEFAULT_BRANCH
  script:
    - plz cover //...
  coverage: '/^Total\s.*\s(\d+(?:\.\d+)?)%/'
  artifacts:
    when: always
    paths:
      - plz-out/log/coverage.html
    reports:
      junit: plz-out/log/test_results.xml
      coverage_report:
        coverage_format: cobertura
        path: plz-out/log/coverage.xml
