"""The completion script of each system shell.

A script runs `ocppctl completion SHELL` with the line in the environment, and `system.answer` replies.
Chargers choose their own identities, so no script may pass a reply to `eval`, `compgen -W` or the like.
"""

LINE_VARIABLE = "_OCPPCTL_LINE"
WORD_VARIABLE = "_OCPPCTL_WORD"

_BASH = r"""# In ~/.bashrc: eval "$(ocppctl completion bash)"
_ocppctl() {
    local kind row
    COMPREPLY=()
    {
        IFS= read -r kind
        while IFS= read -r row; do COMPREPLY+=("$row"); done
    } < <(_OCPPCTL_LINE="${COMP_LINE:0:COMP_POINT}" _OCPPCTL_WORD="$2" \
        command ocppctl completion bash 2>/dev/null)
    # The bash of macOS has no compopt.
    case $kind in
        file) compopt -o default ;;
        folder) compopt -o dirnames ;;
        unfinished) compopt -o nospace ;;
    esac 2>/dev/null
    return 0
}
complete -F _ocppctl ocppctl
type compopt >/dev/null 2>&1 || complete -o default -F _ocppctl ocppctl
"""

_ZSH = r"""# In ~/.zshrc, after compinit: eval "$(ocppctl completion zsh)"
_ocppctl() {
    local row line="${(j: :)words[1,CURRENT-1]} $QIPREFIX$PREFIX"
    local -a rows found shown suffix
    rows=("${(@f)$(_OCPPCTL_LINE=$line command ocppctl completion zsh 2>/dev/null)}")
    case $rows[1] in
        file) _files; return ;;
        folder) _files -/; return ;;
        unfinished) suffix=(-S '') ;;
    esac
    for row in "${(@)rows[2,-1]}"; do
        found+=("${row%%$'\t'*}")
        shown+=("${row#*$'\t'}")
    done
    compadd "${suffix[@]}" -M 'm:{a-zA-Z}={A-Za-z}' -l -d shown -a found
}
compdef _ocppctl ocppctl
"""

_FISH = r"""# Run once: ocppctl completion fish > ~/.config/fish/completions/ocppctl.fish
function __ocppctl_has_values
    set -lx _OCPPCTL_LINE (commandline -cp | string collect)
    set -g __ocppctl_rows (command ocppctl completion fish 2>/dev/null)
    not contains -- "$__ocppctl_rows[1]" file folder
end
# Where the condition fails, fish completes paths itself.
complete -c ocppctl -f -n __ocppctl_has_values -a '(string join \n -- $__ocppctl_rows[2..])'
"""

_POWERSHELL = r"""# In $PROFILE: ocppctl completion powershell | Out-String | Invoke-Expression
Register-ArgumentCompleter -Native -CommandName ocppctl -ScriptBlock {
    param($word, $command, $cursor)
    $length = $cursor - $command.Extent.StartOffset
    $env:_OCPPCTL_LINE = $command.Extent.Text.PadRight($length).Substring(0, $length)
    try { $rows = @(ocppctl completion powershell 2>$null) } finally { $env:_OCPPCTL_LINE = $null }
    # With no result, PowerShell completes paths itself.
    $rows | Select-Object -Skip 1 | ForEach-Object {
        $found = $_ | ConvertFrom-Json
        [System.Management.Automation.CompletionResult]::new(
            $found.text, $found.value, 'ParameterValue', $found.description)
    }
}
"""

SCRIPTS = {"bash": _BASH, "zsh": _ZSH, "fish": _FISH, "powershell": _POWERSHELL}
