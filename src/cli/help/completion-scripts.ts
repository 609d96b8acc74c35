// Each script hands the line, up to the cursor, to the program being completed, which answers with one
// `word<TAB>description` to a line. No answer means that a file's name goes there.

const BASH = String.raw`_plz_complete() {
    local line=@{COMP_LINE:0:COMP_POINT} word description
    # Bash ends a word at a colon or an equals sign, so only what follows the last one is replaced.
    local typed=@{line##*[[:space:]]}
    local kept=@{typed%"$2"}
    COMPREPLY=()
    while IFS=$'\t' read -r word description; do
        COMPREPLY+=("@{word#"$kept"}")
    done < <("@{1/#\~/$HOME}" completion --line "$line" 2>/dev/null)
}
complete -o default -F _plz_complete plz plzpex pleasew
`;

const ZSH = String.raw`#compdef plz plzpex pleasew
_plz() {
    local entry word
    local -a finished folders
    for entry in @{(f)"$(@{~words[1]} completion --line "@{words[1,CURRENT-1]} $PREFIX" 2>/dev/null)"}; do
        word=@{entry%%$'\t'*}
        if [[ $entry == *$'\t'folder ]]; then
            folders+=("$word")
        elif [[ $entry == *$'\t'?* ]]; then
            finished+=("@{word//:/\\:}:@{entry#*$'\t'}")
        else
            finished+=("@{word//:/\\:}")
        fi
    done
    if (( $#finished + $#folders == 0 )); then
        _files
        return
    fi
    compadd -S '' -a folders
    _describe plz finished
    return 0
}
if [[ $funcstack[1] == _plz ]]; then _plz "$@"; else compdef _plz plz plzpex pleasew; fi
`;

const FISH = String.raw`function __plz_complete
    set -l words (commandline -opc)
    set -l typed (commandline -ct)
    set -l line (string join ' ' -- (string escape -- $words))
    set -l answers ($words[1] completion --line "$line $typed" 2>/dev/null)
    if set -q answers[1]
        printf '%s\n' $answers
    else
        __fish_complete_path "$typed"
    end
end
for command in plz plzpex pleasew
    complete -c $command -f -a '(__plz_complete)'
end
`;

// The shells' "${" is written "@{" above, since a template would take it for its own.
export const SCRIPTS: ReadonlyMap<string, string> = new Map(
  Object.entries({ bash: BASH, zsh: ZSH, fish: FISH }).map(([shell, script]) => [shell, script.replaceAll("@{", "${")]),
);
