#!/usr/bin/env bash
# pack.sh MAIN OUT: writes MAIN with every other file under the working directory appended to it. When OUT starts, it
# puts those files beside itself. That takes only tail, head and cmp, and is safe when many start at once.
# shellcheck disable=SC2016
set -euo pipefail
main=$1
out=$2

files=()
while IFS= read -r -d '' file; do
  [ "$file" -ef "$main" ] || files+=("${file#./}")
done < <(find . \( -type f -o -type l \) -print0 | LC_ALL=C sort -z)

# unpack DISTANCE_FROM_END SIZE MODE PATH
prologue='( self=$0; set +e; part() { tail -c "$1" "$self" 2>/dev/null | head -c "$2"; }; '
prologue+='unpack() { to=$(dirname "$self")/$4; [ -f "$to" ] && part "$1" "$2" | cmp -s - "$to" && return; '
prologue+='mkdir -p "${to%/*}" && part "$1" "$2" >"$to.$$" && chmod "$3" "$to.$$" && mv -f "$to.$$" "$to" || exit; }; '
distance=0
for ((i = ${#files[@]} - 1; i >= 0; i--)); do
  file=${files[i]}
  size=$(($(wc -c <"$file")))
  distance=$((distance + size))
  if [ -x "$file" ]; then mode=755; else mode=644; fi
  prologue+="unpack $distance $size $mode '$(printf %s "$file" | sed "s/'/'\\\\''/g")'; "
done
prologue+=') || exit; '

{
  # The prologue shares the script's second line, so that line numbers in messages stay true.
  if [ "$(head -c 2 "$main")" = '#!' ]; then
    head -n 1 "$main"
    printf %s "$prologue"
    tail -n +2 "$main"
  else
    printf %s "$prologue"
    cat "$main"
  fi
  printf '\nexit $?\n'
  for ((i = 0; i < ${#files[@]}; i++)); do cat "${files[i]}"; done
} >"$out"
