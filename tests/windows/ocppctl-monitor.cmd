@echo off
rem Opens the monitor. After an error, the window stays open until a key is pressed.
setlocal
if not exist "%~dp0python\python.exe" goto packed
"%~dp0ocppctl.exe" tui %*
set code=%errorlevel%
if not %code%==0 pause
exit /b %code%

:packed
echo The rest of ocppctl is missing. Right-click the zip, choose "Extract All", and start it from the new folder.
pause
exit /b 1
